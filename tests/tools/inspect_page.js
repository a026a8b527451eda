// Usage: node inspect_page.js PAGE.html [SCREENSHOT.png]
// Loads a page offline in Chromium, and prints its text and its problems as JSON.

const { execSync } = require("node:child_process");
const { pathToFileURL } = require("node:url");
const { chromium } = require("playwright-core");

function examine() {
  const problems = [];
  if (document.querySelector("script, img")) problems.push("the page has a script or an image");
  if (document.documentElement.scrollWidth > innerWidth) problems.push("the page is too wide");
  const pictures = [...document.querySelectorAll("figure > svg")];
  for (const picture of pictures) {
    const frame = picture.getBoundingClientRect();
    const labels = [...picture.querySelectorAll("text")]
      .filter((label) => label.textContent.trim())
      .map((label) => [label.textContent.trim(), label.getBoundingClientRect()]);
    labels.forEach(([text, a], index) => {
      if (a.left < frame.left - 1 || a.right > frame.right + 1 || a.bottom > frame.bottom + 1) {
        problems.push(`"${text}" is cut off`);
      }
      for (const [other, b] of labels.slice(0, index)) {
        const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
        const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
        if (across > 1 && down > 3) problems.push(`"${text}" overlaps "${other}"`);
      }
    });
  }
  return { problems, pictures: pictures.length, text: document.body.textContent };
}

async function main([path, screenshot]) {
  const executablePath = execSync("command -v chromium || command -v chromium-browser")
    .toString()
    .trim();
  const browser = await chromium.launch({ executablePath });
  const page = await browser.newPage({ offline: true, viewport: { width: 900, height: 900 } });
  const address = pathToFileURL(path).href;
  const problems = [];
  page.on("console", (message) => problems.push(message.text()));
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("request", (request) => {
    if (request.url() !== address) problems.push(`it loads ${request.url()}`);
  });
  await page.goto(address);
  const found = await page.evaluate(examine);
  if (screenshot) await page.screenshot({ path: screenshot, fullPage: true });
  await browser.close();
  console.log(JSON.stringify({ ...found, problems: [...problems, ...found.problems] }));
}

main(process.argv.slice(2));
