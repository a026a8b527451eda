-- For Neovim 0.11 or later: `vim.lsp.enable("hyp")` turns this on.

---@type vim.lsp.Config
return {
  cmd = { "hyp", "lsp" },
  filetypes = { "hyp" },
  root_markers = { ".git" },
  ---@param buffer integer
  on_attach = function(_, buffer)
    local function refresh()
      vim.lsp.codelens.refresh({ bufnr = buffer })
    end
    -- Neovim does not ask for lenses by itself. A verdict comes with new diagnostics.
    vim.api.nvim_create_autocmd("DiagnosticChanged", { buffer = buffer, callback = refresh })
    refresh()
  end,
}
