--- Parts of the editor, written out for a prompt: a range, diagnostics, the quickfix list.
local M = {}

local MOST_ITEMS = 500

--- Relative to its checkout, so that it means the same in a session's worktree.
local function name_of(buf)
  local name = vim.api.nvim_buf_get_name(buf)
  local top = vim.startswith(name, '/') and vim.fs.root(name, '.git')
  return top and require('agentty.host.paths').within(top, name) or name
end

local function fenced(lines, language)
  local fence = '```'
  for _, line in ipairs(lines) do
    for run in line:gmatch('```+') do
      fence = #run >= #fence and run .. '`' or fence
    end
  end
  return ('%s%s\n%s\n%s'):format(fence, language, table.concat(lines, '\n'), fence)
end

local function range(first, last)
  local is_file = vim.bo.buftype == '' and vim.api.nvim_buf_get_name(0) ~= ''
  local block = fenced(vim.api.nvim_buf_get_lines(0, first - 1, last, false), is_file and vim.bo.filetype or '')
  local span = first == last and tostring(first) or first .. '-' .. last
  return is_file and ('%s:%s\n%s'):format(name_of(0), span, block) or block
end

--- A command's text, followed by its range of the current buffer. Call it before any wait.
---@param opts agentty.Options
---@return string?
function M.attach(opts)
  if not opts.range then
    return opts.args
  end
  return (opts.args and opts.args .. '\n\n' or '') .. range(opts.range[1], opts.range[2])
end

local function listing(title, items, describe)
  if #items == 0 then
    return nil
  end
  local lines = { title }
  for _, item in ipairs(vim.list_slice(items, 1, MOST_ITEMS)) do
    lines[#lines + 1] = '- ' .. vim.trim(describe(item)):gsub('\n', '\n  ')
  end
  lines[#lines + 1] = #items > MOST_ITEMS and ('[cut: %d more]'):format(#items - MOST_ITEMS) or nil
  return table.concat(lines, '\n')
end

---@param buf integer
---@return string? nil when it has none
function M.diagnostics(buf)
  local diagnostics, name = vim.diagnostic.get(buf), name_of(buf)
  table.sort(diagnostics, function(a, b)
    return a.lnum < b.lnum
  end)
  return listing('Diagnostics:', diagnostics, function(item)
    local severity = vim.diagnostic.severity[item.severity]:lower()
    return ('%s:%d:%d: %s: %s'):format(name, item.lnum + 1, item.col + 1, severity, item.message)
  end)
end

---@return string? nil when it is empty
function M.quickfix()
  return listing('Quickfix list:', vim.fn.getqflist(), function(item)
    if item.bufnr == 0 then
      return item.text
    end
    return ('%s:%d%s: %s'):format(name_of(item.bufnr), item.lnum, item.col > 0 and ':' .. item.col or '', item.text)
  end)
end

return M
