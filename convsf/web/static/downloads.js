// The buttons under a plot and a table that save it alone.

import { button, download, element, notify } from "./dom.js";

const PNG_SCALE = 3; // 288 dots an inch, which is enough for print

export function downloadLine(what, formats) {
  const buttons = Object.entries(formats).map(([format, save]) =>
    button(format, "link", save, `Download ${what} as ${format}`),
  );
  return element("p", { className: "downloads" }, `Download ${what}:`, ...buttons);
}

function savePng(image, name) {
  const [width, height] = [image.naturalWidth * PNG_SCALE, image.naturalHeight * PNG_SCALE];
  const canvas = element("canvas", { width, height });
  canvas.getContext("2d").drawImage(image, 0, 0, width, height);
  canvas.toBlob((png) => {
    if (png) download(`${name}.png`, png, "image/png");
    else notify("The browser could not make the PNG.", { "Try again": () => savePng(image, name) }, "fault");
  });
}

// `src` is the address of an image that holds an SVG.
export function plotFigure(src, alt, name) {
  const image = element("img", { src, alt });
  // On a narrow screen a wide plot scrolls sideways, so that its text can still be read.
  image.onload = () => (image.style.minWidth = `${image.naturalWidth * 0.65}px`);
  const svg = () => Uint8Array.from(atob(src.split(",")[1]), (byte) => byte.charCodeAt(0));
  const formats = {
    PNG: () => savePng(image, name),
    SVG: () => download(`${name}.svg`, svg(), "image/svg+xml"),
  };
  const frame = element("div", { className: "sideways" }, image);
  return element("figure", {}, frame, downloadLine("this plot", formats));
}

// The mark at the start tells a spreadsheet that the text is UTF-8, which keeps β and γ.
export const saveCsv = (name, text) => download(`${name}.csv`, `\ufeff${text}`, "text/csv");
