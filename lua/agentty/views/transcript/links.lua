--- Opens the `path:line:column` under the cursor, in the session's worktree.
local paths = require('agentty.host.paths')

local M = {}

local function parse(word)
  word = word:gsub('^@', ''):gsub('^file://', ''):gsub('[.,;:!?]+$', '')
  for _, pattern in ipairs({ '^(.-):(%d+):(%d+)', '^(.-):(%d+)', '^(.-)#L(%d+)' }) do
    local path, line, column = word:match(pattern)
    if path then
      return { path = path, line = tonumber(line), column = tonumber(column) }
    end
  end
  return { path = word }
end

--- What may be meant at `column`, likeliest first. Quotes and backticks may hold spaces.
local function candidates(line, column)
  local found = {}
  for _, pattern in ipairs({ '`[^`]+`', '"[^"]+"', '%b[]%b()', '[^%s`"\'<>*|]+', '[^%s`"\'<>*|()%[%],]+' }) do
    for first, word, after in line:gmatch('()(' .. pattern .. ')()') do
      if first <= column and column < after then
        found[#found + 1] = parse(word:match('^[`"](.*).$') or word:match('^%b[]%((.*)%)$') or word)
      end
    end
  end
  return found
end

--- The file that a path means. Once the worktree is gone, its files are those of the project.
---@param session agentty.Session
---@param path string
---@return string?
function M.locate(session, path)
  local folder = session.has_worktree and session.worktree or session.project
  local relative = paths.within(session.worktree, path) or paths.within(session.project, path)
  local file = vim.fs.normalize(
    not relative and vim.startswith(path, '/') and path or folder .. '/' .. (relative or path),
    { expand_env = false }
  )
  return not path:find('%z') and (vim.uv.fs_stat(file) or {}).type == 'file' and file or nil
end

---@param session agentty.Session
---@param place { path: string, line?: integer, column?: integer }
---@param opts agentty.Options
---@return boolean opened
function M.open_place(session, place, opts)
  local file = M.locate(session, place.path)
  if file then
    require('agentty.ui.window').edit(file, place, opts)
  end
  return file ~= nil
end

--- Opens the target of a Markdown link, if that is a file.
---@param session agentty.Session
---@param target string
---@param opts agentty.Options
---@return boolean opened
function M.open_target(session, target, opts)
  return M.open_place(session, parse(vim.uri_decode(target)), opts)
end

---@param url string
function M.browse(url)
  local _, problem = vim.ui.open(url)
  if problem then
    require('agentty.ui.notify').error(('Cannot open a browser (%s). The link is %s'):format(problem, url))
  end
end

---@param session agentty.Session
---@param opts agentty.Options
---@param exactly? boolean only what the cursor is on counts
---@return boolean opened
function M.open(session, opts, exactly)
  local line = vim.api.nvim_get_current_line()
  local found = candidates(line, vim.api.nvim_win_get_cursor(0)[2] + 1)
  -- With the cursor elsewhere on the line, its first place with a line number will do.
  for at in line:gmatch('():%d') do
    vim.list_extend(found, candidates(line, at), 1, not exactly and #found < 20 and 5 or 0)
  end
  return vim.iter(found):any(function(place)
    return M.open_place(session, place, opts)
  end)
end

local function open_named(view)
  local session = require('agentty.host.state').sessions[view.session]
  if not (session and M.open(session, {})) then
    require('agentty.ui.notify').warn('No file of the worktree is named here.')
  end
end

--- For a view of a command's output.
---@type agentty.Key[]
M.keys = {
  { '<CR>', 'open_file', desc = 'Open the file named here', run = open_named },
  { 'gf', 'open_file', desc = 'Open the file named here', run = open_named },
}

return M
