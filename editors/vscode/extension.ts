// Starts `hyp lsp`. Everything else, the lenses' commands included, is the server's work.

import { type ExtensionContext, window, workspace } from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

let client: LanguageClient | undefined;

export async function activate(context: ExtensionContext): Promise<void> {
  context.subscriptions.push(
    workspace.onDidChangeConfiguration(async (change) => {
      if (change.affectsConfiguration("hyp")) {
        await deactivate();
        await start();
      }
    }),
  );
  await start();
}

export async function deactivate(): Promise<void> {
  if (client?.isRunning()) await client.stop();
}

async function start(): Promise<void> {
  const settings = workspace.getConfiguration("hyp");
  const command = settings.get("path", "hyp");
  client = new LanguageClient(
    "hyp",
    { command, args: ["lsp"] },
    {
      documentSelector: [{ language: "hyp" }],
      initializationOptions: { timeout: settings.get<number>("timeout") },
      synchronize: { fileEvents: workspace.createFileSystemWatcher("**/*.hyp") },
    },
  );
  try {
    await client.start();
  } catch {
    void window.showErrorMessage(`"${command}" did not start. Put hyp on PATH, or set hyp.path.`);
  }
}
