// Load with importOnDemand: a plain import makes every user download it.
export { default as PdfDocument } from "npm:pdfkit@0.21.0";
export { default as drawSvg } from "npm:svg-to-pdfkit@0.1.8";
