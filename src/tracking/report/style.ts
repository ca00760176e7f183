/** The report's style sheet, which follows the reader's light or dark theme. */
export const STYLE = `
:root { color-scheme: light dark; --faint: color-mix(in srgb, currentColor 15%, transparent); }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem; }
h1, p, dd { overflow-wrap: anywhere; }
h1 { margin-bottom: 0; }
h2 { margin: 2rem 0 0.25rem; font-size: 1.2rem; }
.lead { font-size: 1.1rem; margin-top: 0.25rem; }
.notice { padding: 0.6rem 1rem; border-left: 4px solid #d19a00; background: #d19a0022; }
article + article { margin-top: 3rem; border-top: 2px solid var(--faint); }
.note, dt { opacity: 0.75; }
.note { margin: 0 0 0.5rem; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 0.1rem 1rem; }
dd, figure { margin: 0; }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(26rem, 100%), 1fr)); gap: 1rem; }
figure > svg { max-width: 100%; height: auto; }
.table { max-height: 32rem; overflow: auto; }
table { border-collapse: collapse; font-size: 0.85rem; font-variant-numeric: tabular-nums; }
th, td { padding: 0.2rem 0.6rem; border-bottom: 1px solid var(--faint); white-space: nowrap; }
th { position: sticky; top: 0; background: Canvas; }
`;
