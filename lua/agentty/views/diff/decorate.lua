--- How a diff's rows look. The text itself stays as git wrote it, for fugitive.
local syntax = require('agentty.views.diff.syntax')
local words = require('agentty.views.diff.words')

local GROUPS = { added = 'AgenttyAdded', removed = 'AgenttyRemoved' }

--- The revision in fugitive's `o/<revision>:path` is hidden, as it would fill half of the screen.
local function header(patch, row, revision)
  local line = patch.lines[row]
  local hunk = line:match('^@@.-@@')
  if hunk then
    return { { hunk, 'AgenttyHunk' } }
  end
  local group = line:find('^diff ') and 'AgenttyTitle' or 'AgenttyMuted'
  local first, last = line:find(revision .. ':', 1, true)
  return first
      and { { line:sub(1, first - 1), group }, { line:sub(first, last), hidden = true }, { line:sub(last + 1), group } }
    or { { line, group } }
end

--- Highlights come from the index, not from syntax rules: those lose their place in a long hunk.
---@param view agentty.DiffView
---@param patch agentty.Patch
---@param revision string the old side
---@return fun(row: integer): agentty.Row?
return function(view, patch, revision)
  return function(row)
    local kind, line = patch.kinds[row], patch.lines[row]
    if not line or patch.preamble[row] then
      return patch.preamble[row]
    elseif kind == 'header' then
      return header(patch, row, revision)
    end
    local group, ranges = GROUPS[kind], syntax.ranges(view, patch, row)
    if not group then
      return { over = ranges }
    end
    return {
      { ranges and line:sub(1, patch.continued[row] and 0 or 1) or line, group },
      background = group .. 'Line',
      over = vim.list_extend(vim.list_slice(ranges or {}), words.changed(patch, row, group .. 'Text')),
    }
  end
end
