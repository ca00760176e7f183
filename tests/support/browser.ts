/** The machine's own Chromium, kept off the network. */
import { chromium } from "npm:playwright-core@1.64.1";
import { findProgram } from "../../tools/external.ts";

export const CHROMIUM = ["chromium", "chromium-browser", "google-chrome"].map(findProgram).find(
  Boolean,
);

const QUIET = ["gpu", "quic", "background-networking", "component-update", "sync"];

/** A page at `url`. `troubles` gathers its errors, its dialogs and its requests to anywhere else. */
export async function openPage(url, options = {}) {
  const args = ["--no-first-run", ...QUIET.map((name) => `--disable-${name}`)];
  const browser = await chromium.launch({ executablePath: CHROMIUM, args });
  const page = await browser.newPage({ viewport: { width: 1300, height: 1100 }, ...options });
  const troubles = [];
  page.setDefaultTimeout(120_000);
  page.on("pageerror", (error) => troubles.push(error.message));
  page.on("console", (message) => message.type() === "error" && troubles.push(message.text()));
  page.on("dialog", (dialog) => troubles.push(dialog.message()) && dialog.dismiss());
  page.on("request", (request) => request.url().startsWith(url) || troubles.push(request.url()));
  await page.goto(url);
  return { page, troubles, [Symbol.asyncDispose]: () => browser.close() };
}
