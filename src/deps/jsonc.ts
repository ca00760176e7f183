export { parse, printParseErrorCode } from "npm:jsonc-parser@3.3.1";
