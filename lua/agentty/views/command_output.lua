--- What a project's command has printed, in a view that follows its end.
local text = require('agentty.ui.text')

local M = {}

--- What a terminal would leave of the output: no escape codes, and only the last text after a carriage return.
local function rows_of(output)
  local plain = output:gsub('\27%[[0-?]*[ -/]*[@-~]', ''):gsub('\27%][^\7\27\n]*\27?[\7\\]', ''):gsub('\n$', '')
  local rows = {}
  for line in text.each_line(plain) do
    rows[#rows + 1] = { { line:find('\r', 1, true) and line:gsub('\r+$', ''):gsub('^.*\r', '') or line } }
  end
  return rows
end

---@param view agentty.View
---@param output { command?: string, text: string }
function M.draw(view, output)
  local count = vim.api.nvim_buf_line_count(view.buf)
  local following = vim.tbl_filter(function(win)
    return vim.api.nvim_win_get_cursor(win)[1] == count
  end, view:windows())
  local rows = output.command and { { { '$ ' .. text.inline(output.command), 'AgenttyPrompt' } } } or {}
  view:render(vim.list_extend(rows, output.text ~= '' and rows_of(output.text) or {}))
  for _, win in ipairs(following) do
    vim.api.nvim_win_set_cursor(win, { vim.api.nvim_buf_line_count(view.buf), 0 })
  end
end

--- `own`, with the keys that every such view has.
---@param own agentty.Key[]
---@return agentty.Key[]
function M.keys(own)
  local shared = { { 'd', 'diff' }, { 'r', 'reply' }, { '.', 'menu' }, { '-', 'list' } }
  return vim.list_extend(vim.list_extend(own, shared), require('agentty.views.transcript.links').keys)
end

return M
