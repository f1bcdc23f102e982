--- One loaded agentty:// buffer.
local paint = require('agentty.ui.paint')
local text = require('agentty.ui.text')

---@class agentty.View
---@field buf integer
---@field name string the part of the URL after agentty://
---@field path string the rest of the URL, decoded
---@field spec agentty.ViewSpec
---@field keys table<string, string> the key of each action
---@field session? string the session that commands act on here
---@field project? string the project that commands act on here
---@field unloaded? boolean
---@field missed? boolean something changed while it was hidden
---@field winbar? string
---@field package filling? table
local View = {}
View.__index = View

local LINES_AT_ONCE = 500

--- False once the buffer was unloaded or read again. Check it after every wait.
function View:alive()
  return not self.unloaded
end

---@return integer[]
function View:windows()
  return vim.fn.win_findbuf(self.buf)
end

--- Whether a window of this tab page shows it.
function View:is_visible()
  return vim.fn.bufwinid(self.buf) ~= -1
end

--- The width for text in the narrowest window that shows it.
---@return integer
function View:width()
  local width = vim.o.columns
  for _, win in ipairs(self:windows()) do
    local info = vim.fn.getwininfo(win)[1]
    -- A 'statuscolumn' counts only once it has been drawn.
    width = math.min(width, info.width - math.max(info.textoff, vim.wo[win].statuscolumn ~= '' and 1 or 0))
  end
  return width
end

--- A request whose callback is dropped if the view has gone. Errors are shown, unless `on_error` takes them.
---@param method string
---@param params table
---@param on_result fun(result: any)
---@param on_error? fun(message: string)
function View:request(method, params, on_result, on_error)
  require('agentty.host').request(method, params, function(err, result)
    if not self:alive() then
      return
    elseif err then
      return (on_error or require('agentty.ui.notify').error)(err)
    end
    on_result(result)
  end)
end

---@param rows agentty.Row[]
function View:render(rows)
  self.filling = nil
  paint.rows(self.buf, rows)
end

--- Replaces the buffer with a message.
---@param message string
---@param highlight? string
function View:say(message, highlight)
  self:render(vim.tbl_map(function(line)
    return { { line, highlight or 'AgenttyMuted' } }
  end, text.lines(message)))
end

--- Replaces the buffer with text of any size, without a stall. A later fill or render ends this one.
---@param content string|string[]
---@param on_done? fun()
function View:fill(content, on_done)
  local filling, index = {}, 0
  self.filling = filling
  local next_line = type(content) == 'string' and text.each_line(content)
    or function()
      index = index + 1
      return content[index]
    end
  paint.forget(self.buf)
  require('agentty.ui.slices').run(function()
    return self:alive() and self.filling == filling
  end, function(pause)
    local written, lines, bytes = 0, {}, 0
    for line in next_line do
      lines[#lines + 1], bytes = line, bytes + #line
      if #lines == LINES_AT_ONCE or bytes > 100000 then
        -- What follows stays for now, so that no cursor is thrown to the top.
        paint.set_lines(self.buf, written, written + #lines, lines)
        written, lines, bytes = written + #lines, {}, 0
        pause()
      end
    end
    paint.set_lines(self.buf, written, -1, lines)
    if on_done then
      on_done()
    end
  end)
end

---@param row agentty.Row
local function statusline(row)
  local parts = {}
  for index, chunk in ipairs(row) do
    parts[index] = (chunk[2] and '%#' .. chunk[2] .. '#' or '%*') .. text.statusline(chunk[1])
  end
  return table.concat(parts)
end

---@param left agentty.Row
---@param right? agentty.Row
function View:set_winbar(left, right)
  self.winbar = statusline(left) .. '%*%<%=' .. statusline(right or {})
  self:show_winbar()
end

function View:show_winbar()
  for _, win in ipairs(self.winbar and self:windows() or {}) do
    -- A window of one line has no room for it.
    if vim.wo[win].winbar ~= self.winbar and vim.api.nvim_win_get_height(win) > 1 then
      vim.api.nvim_set_option_value('winbar', self.winbar, { win = win, scope = 'local' })
    end
  end
end

return View
