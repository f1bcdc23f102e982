--- A new session starts from a commit, so it lacks the user's uncommitted changes unless they are copied.
local format = require('agentty.ui.format')
local text = require('agentty.ui.text')

local M = {}

--- The paths that follow an @, with and without what may be a sentence's punctuation or a line number.
local function mentions(prompt)
  local found = {}
  for _, pattern in ipairs({ '[%s(]@"([^"\n]+)"', '[%s(]@([^%s"]+)' }) do
    for path in (' ' .. prompt):gmatch(pattern) do
      found[path], found[path:gsub('[.,;:!?)]+$', ''):gsub(':[%d:-]+$', '')] = true, true
    end
  end
  return found
end

local function is_mentioned(path, mentioned)
  for folder in vim.fs.parents(path) do
    if folder ~= '.' and (mentioned[folder] or mentioned[folder .. '/']) then
      return true
    end
  end
  return mentioned[path] == true
end

local function ask(named, all, callback)
  local choices = { { 'Copy ' .. (#named == 1 and 'it' or 'them') .. ' into the session', named } }
  choices[2] = #all > #named and { ('Copy all %s'):format(format.plural(#all, 'uncommitted file')), all } or nil
  choices[#choices + 1] = { 'Start without', {} }
  vim.ui.select(choices, {
    prompt = 'The session will lack your uncommitted changes to ' .. text.truncate(table.concat(named, ', '), 60),
    kind = 'agentty.uncommitted',
    format_item = function(choice)
      return choice[1]
    end,
  }, function(choice)
    callback(choice and choice[2])
  end)
end

--- Asks what to copy if the prompt names uncommitted files.
---@param project string
---@param prompt string
---@param callback fun(paths: string[]?) nil if the user backs out
function M.choose(project, prompt, callback)
  local mentioned = mentions(prompt)
  if not next(mentioned) then
    return callback({})
  end
  -- Whatever keeps git from answering will also be the creation's error.
  require('agentty.host').request('project.uncommitted', { project = project }, function(_, all)
    local named = vim.tbl_filter(function(path)
      return is_mentioned(path, mentioned)
    end, all or {})
    if #named == 0 then
      return callback({})
    end
    ask(named, all, callback)
  end)
end

return M
