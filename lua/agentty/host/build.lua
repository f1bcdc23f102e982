--- Builds the plugin, showing its progress in a corner.
local float = require('agentty.ui.float')
local notify = require('agentty.ui.notify')
local paths = require('agentty.host.paths')
local text = require('agentty.ui.text')

local M = {}

local PROGRESS_LINES, WIDTH = 3, 60
-- Lets the command that found the plugin stale finish first.
local OFFER_DELAY_MS = 400

local is_building, is_offered = false, false

local function open_progress()
  local buf = float.scratch({ ' Starting' })
  local win = float.open(
    buf,
    { title = 'Building agentty.nvim', width = WIDTH, height = PROGRESS_LINES, place = 'corner', enter = false }
  )
  return win,
    function(output)
      local lines = vim.split(output:sub(-2000), '[\r\n]+', { trimempty = true })
      if vim.api.nvim_buf_is_valid(buf) then
        require('agentty.ui.paint').set_lines(
          buf,
          0,
          -1,
          vim.tbl_map(function(line)
            return ' ' .. text.truncate(line, WIDTH - 2)
          end, vim.list_slice(lines, math.max(#lines - PROGRESS_LINES + 1, 1)))
        )
      end
    end
end

function M.run()
  if is_building then
    return notify.info('The build is already running.')
  end
  local node, output = paths.node(), ''
  local win, show = open_progress()
  local collect = vim.schedule_wrap(function(_, data)
    output = (output .. (data or '')):sub(-8000)
    show(output)
  end)
  local function finish(result)
    is_building = false
    float.close(win)
    if result.code ~= 0 or result.signal ~= 0 then
      return notify.error('The build failed:\n' .. vim.trim(output))
    end
    notify.info('agentty.nvim is built.')
    require('agentty.host').announce_build()
  end
  local options = { cwd = paths.plugin, stdout = collect, stderr = collect }
  local started, problem =
    pcall(vim.system, { node, paths.plugin .. '/scripts/build.mjs' }, options, vim.schedule_wrap(finish))
  is_building = started
  if not started then
    float.close(win)
    notify.error(require('agentty.host.launch').cannot_run(node, tostring(problem):match('E%u+: [^:]*') or 'not found'))
  end
end

--- Asks whether to build now. A user who is typing gets a message instead.
---@param reason string
function M.offer(reason)
  if is_building or is_offered then
    return
  end
  is_offered = true
  local function settled()
    is_offered = false
  end
  vim.defer_fn(function()
    local mode = vim.api.nvim_get_mode()
    if mode.mode ~= 'n' or mode.blocking or vim.fn.win_gettype() ~= '' or #vim.api.nvim_list_uis() == 0 then
      settled()
      return notify.warn(reason .. ' Run :Agentty build.')
    end
    require('agentty.ui.confirm')(reason .. '\nBuild it now?', nil, function()
      settled()
      M.run()
    end, settled)
  end, OFFER_DELAY_MS)
end

return M
