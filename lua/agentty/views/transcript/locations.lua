--- Puts the places that a command's output names into the quickfix list.
local links = require('agentty.views.transcript.links')
local notify = require('agentty.ui.notify')
local text = require('agentty.ui.text')

local M = {}

local MOST_PLACES, LONGEST_LINE = 500, 400
local PATH = '%f[^%s%z(\'"`][%w_@./~+\128-\255-]+'
-- As most compilers and test runners, Python, and tsc or MSBuild write them.
local PATTERNS = {
  '(' .. PATH .. '):(%d+):?(%d*)',
  'File "([^"]+)", line (%d+)',
  '(' .. PATH .. ')%((%d+),?(%d*)%)',
}

local function place_in(line, session)
  for _, pattern in ipairs(PATTERNS) do
    for path, number, column in line:gsub('file://', ' '):gmatch(pattern) do
      local file = links.locate(session, path)
      if file then
        local relative = require('agentty.host.paths').within(session.worktree, file) or path
        return {
          path = relative,
          file = file,
          line = tonumber(number),
          column = tonumber(column),
          text = vim.trim(line),
        }
      end
    end
  end
end

---@param session agentty.Session
---@param output string
function M.list(session, output)
  local is_still_here, places = require('agentty.ui.window').still_here(), {}
  require('agentty.ui.slices').run(function()
    return true
  end, function(pause)
    for line in text.each_line(output) do
      places[#places + 1] = #places < MOST_PLACES and place_in(line:sub(1, LONGEST_LINE), session) or nil
      pause()
    end
    vim.schedule(function()
      if #places == 0 then
        return notify.info("The output names no line of this session's files.")
      end
      local list = { name = 'output', title = 'Output', session = session, entries = places }
      require('agentty.views.quickfix').set(list, is_still_here())
    end)
  end)
end

return M
