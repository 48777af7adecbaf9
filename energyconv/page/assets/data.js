// The page's data, and the helpers that all parts use. Model text only ever becomes text nodes.
const page = JSON.parse(document.getElementById("data").textContent);
const COLOURS = ["#4477aa", "#ee7733", "#228833", "#cc3311", "#66ccee", "#aa3377",
                 "#ccbb44", "#009988", "#ee99aa", "#775544", "#332288", "#999999"];
const colour = (k) => COLOURS[k % COLOURS.length];
const byId = (id) => document.getElementById(id);
const shortNumber = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 });
const longNumber = new Intl.NumberFormat("en", { maximumSignificantDigits: 7 });

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function swatch(k, label) {
  const box = element("i", {});
  box.style.background = colour(k);
  return element("span", {}, box, label);
}

// A constant is text; a series is its number in `page.series`.
function seriesOf(reference) {
  if (typeof reference === "string") {
    return new Float32Array(Math.ceil(page.steps / page.stride)).fill(Number(reference));
  }
  const bytes = Uint8Array.from(atob(page.series[reference]), (letter) => letter.charCodeAt(0));
  return new Float32Array(bytes.buffer);
}

function surface(canvas) {
  const width = canvas.clientWidth, height = canvas.clientHeight;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  return { pen, width, height };
}
