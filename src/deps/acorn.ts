export { type AnyNode, Parser, tokTypes } from "npm:acorn@8.19.2";
