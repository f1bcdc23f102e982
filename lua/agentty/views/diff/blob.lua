--- A file as it was at some revision, for users without fugitive.
local views = require('agentty.ui.router')

local M = {}

--- Puts the cursor on a line, now or once the text has come.
---@param view agentty.View
---@param line integer
function M.go_to(view, line)
  view.wanted_line = line
  for _, win in ipairs(view.filled and view:windows() or {}) do
    vim.api.nvim_win_set_cursor(win, { math.min(line, vim.api.nvim_buf_line_count(view.buf)), 0 })
  end
end

local function lines_of(content)
  local is_dos = content:find('\r\n', 1, true) and not content:find('[^\r]\n')
  local lines = vim.split(content, is_dos and '\r\n' or '\n', { plain = true })
  lines[#lines] = (#lines == 1 or lines[#lines] ~= '') and lines[#lines] or nil
  return lines
end

local function load(view)
  local id, revision, path = view.path:match('^([^/]+)/([^/]+)/(.+)$')
  if not id then
    return view:say(('There is no file at "%s".'):format(view.path), 'AgenttyError')
  end
  view.session = id
  view:request('session.file', { id = id, revision = revision, path = path }, function(file)
    view:fill(lines_of(file.text), function()
      view.filled = true
      -- Syntax only: a file type would attach language servers to a file that is not on disk.
      vim.bo[view.buf].syntax = vim.filetype.match({ filename = path, buf = view.buf }) or ''
      if view.wanted_line then
        M.go_to(view, view.wanted_line)
      end
      for _, win in ipairs(view:windows()) do
        vim.fn.win_execute(win, 'diffupdate')
      end
    end)
  end, function(message)
    view:say(message, 'AgenttyError')
  end)
end

---@type agentty.ViewSpec
M.view = { filetype = 'agentty-blob', keys = {}, window = { number = vim.go.number }, load = load }

---@param id string
---@param revision string
---@param path string
---@return integer buf
function M.buffer(id, revision, path)
  return views.buffer('blob', ('%s/%s/%s'):format(id, revision, path))
end

return M
