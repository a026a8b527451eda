-- Fixes a typo with the quick fix, verifies with the lens, and prints what the user would see.

local function wait(what, holds)
  assert(vim.wait(60000, holds, 20), "never " .. what)
end

local function messages()
  return vim.tbl_map(function(diagnostic)
    return vim.split(diagnostic.message, "\n")[1]
  end, vim.diagnostic.get(0))
end

vim.lsp.enable("hyp")
vim.cmd.edit("model.hyp")
wait("an error", function()
  return #messages() > 0
end)
io.write(messages()[1], "\n")

vim.fn.search("inflwo")
vim.lsp.buf.code_action({ apply = true })
wait("a clean file with a lens", function()
  return #messages() == 0 and #vim.lsp.codelens.get(0) > 0
end)

vim.fn.search("property")
vim.lsp.codelens.run()
wait("a verdict", function()
  return #messages() > 0
end)
io.write(messages()[1], "\n")
