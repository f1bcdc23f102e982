--- Working in a session's worktree by hand: in a tab page, a terminal or a tmux window.
local change_directory = require('agentty.actions.change_directory')
local notify = require('agentty.ui.notify')
local window = require('agentty.ui.window')

local M = {}

local OPENERS = {}

function OPENERS.tab(session)
  for _, tab in ipairs(vim.api.nvim_list_tabpages()) do
    if vim.fn.getcwd(-1, vim.api.nvim_tabpage_get_number(tab)) == session.worktree then
      return vim.api.nvim_set_current_tabpage(tab)
    end
  end
  window.show(require('agentty.ui.float').scratch(), { mods = { tab = vim.fn.tabpagenr() } })
  change_directory(session.worktree, 'tab')
  vim.cmd.edit('.')
end

function OPENERS.terminal(session, opts)
  local mods = opts.mods and window.wants_split(opts.mods) and opts.mods or { horizontal = true }
  window.show(require('agentty.ui.float').scratch(), { mods = mods })
  change_directory(session.worktree, 'window')
  vim.cmd.terminal()
  vim.b.agentty_session = session.id
  vim.cmd.startinsert()
end

function OPENERS.tmux(session)
  if not vim.env.TMUX or vim.fn.executable('tmux') == 0 then
    return notify.error('This Neovim does not run inside tmux. Try :Agentty worktree terminal.')
  end
  local command = require('agentty.config').get().worktree.tmux_command or {}
  -- The new window starts where this client does. With -c, tmux would expand formats in the path.
  local argv = vim.list_extend(
    { 'tmux', 'new-window', '-n', session.id, '--' },
    type(command) == 'table' and command or { command }
  )
  vim.system(argv, { cwd = session.worktree, env = { PWD = session.worktree }, text = true }, function(result)
    if result.code ~= 0 then
      notify.error('tmux could not open a window: ' .. vim.trim(result.stderr))
    end
  end)
end

---@param id string
---@param opts agentty.Options `args` is "tab", "terminal" or "tmux"
function M.open(id, opts)
  local session = require('agentty.host.state').sessions[id]
  local open = OPENERS[opts.args or require('agentty.config').get().worktree.open]
  if not open then
    notify.error((':Agentty worktree takes a session id, "tab", "terminal" or "tmux", not "%s".'):format(opts.args))
  elseif not session.has_worktree then
    notify.warn(
      session.group == 'archive' and 'The worktree of a closed session is removed.'
        or 'This session gets its worktree when it starts.'
    )
  elseif vim.fn.isdirectory(session.worktree) == 0 then
    notify.error(('The worktree %s is missing. The next turn builds it again.'):format(session.worktree))
  else
    open(session, opts)
  end
end

return M
