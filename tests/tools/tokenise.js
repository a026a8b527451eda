// Usage: node tokenise.js GRAMMAR FILE...
// Prints each token of the files with its TextMate scope, as VS Code would find it.

const fs = require("node:fs");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");

async function main([grammarPath, ...paths]) {
  const engine = fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm"));
  await oniguruma.loadWASM(engine);
  const registry = new textmate.Registry({
    onigLib: Promise.resolve(oniguruma),
    loadGrammar: async () => JSON.parse(fs.readFileSync(grammarPath, "utf8")),
  });
  const grammar = await registry.loadGrammar("source.hyp");
  for (const line of paths.flatMap((path) => fs.readFileSync(path, "utf8").split("\n"))) {
    for (const { startIndex, endIndex, scopes } of grammar.tokenizeLine(line, null).tokens) {
      const text = line.slice(startIndex, endIndex).trim();
      if (text) console.log(`${scopes.at(-1)} ${text}`);
    }
  }
}

main(process.argv.slice(2));
