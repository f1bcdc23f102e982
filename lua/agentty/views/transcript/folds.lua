--- Folds each finished run of tool calls. They are manual folds: a fold expression would run for every line.
local M = {}

local function is_tool(style)
  return style and style.kind == 'tool'
end

--- The runs that touch lines `first` to `last`. One at either end of the body may still grow, and is left open.
local function runs_in(styles, first, last)
  local runs, line = {}, math.max(first, 1)
  while is_tool(styles[line]) and is_tool(styles[line - 1]) do
    line = line - 1
  end
  while line <= last do
    local start = line
    while is_tool(styles[line]) do
      line = line + 1
    end
    if line - start > 1 and start > 1 and styles[line] then
      runs[#runs + 1] = { start, line - 1 }
    end
    line = line + 1
  end
  return runs
end

local function fold(win, runs)
  if #runs == 0 or vim.wo[win].foldmethod ~= 'manual' then
    return
  end
  vim.api.nvim_win_call(win, function()
    local position, is_enabled = vim.fn.winsaveview(), vim.wo.foldenable
    for _, run in ipairs(runs) do
      if vim.fn.foldlevel(run[1]) == 0 then
        vim.cmd(('%d,%dfold'):format(run[1], run[2]))
        -- It does not close on someone who is reading it.
        if position.lnum >= run[1] and position.lnum <= run[2] then
          vim.cmd(run[1] .. 'foldopen')
        end
      end
    end
    vim.api.nvim_set_option_value('foldenable', is_enabled, { win = 0, scope = 'local' })
    vim.fn.winrestview(position)
  end)
end

--- Folds new lines in every window.
---@param document agentty.Document
function M.add(document, first, last)
  local windows = vim.fn.win_findbuf(document.buf)
  local runs = #windows > 0 and runs_in(document.styles, first, last) or {}
  for _, win in ipairs(windows) do
    fold(win, runs)
  end
end

local LINES_AT_ONCE = 2000

--- A window gets the folds that its buffer last had, which miss whatever came while it was hidden.
---@param document agentty.Document
---@param win integer
function M.renew(document, win)
  local function is_shown()
    return vim.api.nvim_win_is_valid(win) and vim.api.nvim_win_get_buf(win) == document.buf
  end
  if vim.wo[win].foldmethod ~= 'manual' then
    return
  end
  vim.api.nvim_win_call(win, function()
    vim.cmd('normal! zE')
  end)
  require('agentty.ui.slices').run(is_shown, function(pause)
    -- Counted from the end, as older pages may arrive above meanwhile.
    local done = 0
    while done < #document.styles do
      local last = #document.styles - done
      fold(win, runs_in(document.styles, last - LINES_AT_ONCE, last))
      done = done + LINES_AT_ONCE
      pause()
    end
  end)
end

--- For 'foldtext'.
function M.text()
  local count, last = vim.v.foldend - vim.v.foldstart + 1, vim.fn.getline(vim.v.foldend):gsub('^· ', '')
  return { { ('▸ %d tool calls · %s'):format(count, last), 'AgenttyTool' } }
end

return M
