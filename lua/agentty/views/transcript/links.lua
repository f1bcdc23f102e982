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

--- Once the worktree is gone, its files are those of the project.
local function locate(session, path)
  local folder = session.has_worktree and session.worktree or session.project
  local relative = paths.within(session.worktree, path) or paths.within(session.project, path)
  local file = vim.fs.normalize(
    not relative and vim.startswith(path, '/') and path or folder .. '/' .. (relative or path),
    { expand_env = false }
  )
  return (vim.uv.fs_stat(file) or {}).type == 'file' and file or nil
end

---@param session agentty.Session
---@param opts agentty.Options
---@return boolean opened
function M.open(session, opts)
  local line = vim.api.nvim_get_current_line()
  local found = candidates(line, vim.api.nvim_win_get_cursor(0)[2] + 1)
  -- With the cursor elsewhere on the line, its first place with a line number will do.
  for at in line:gmatch('():%d') do
    vim.list_extend(found, candidates(line, at), 1, #found < 20 and 5 or 0)
  end
  for _, place in ipairs(found) do
    local file = not place.path:find('%z') and locate(session, place.path)
    if file then
      require('agentty.ui.window').edit(file, place, opts)
      return true
    end
  end
  return false
end

return M
