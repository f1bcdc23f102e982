--- The menu of what a session allows now.
local state = require('agentty.host.state')
local text = require('agentty.ui.text')

local M = {}

local MENU =
  [[answer plan start reply steer stop unqueue diff unseen admit trust review send_review send_comments check run
  merge edit_merge rebase publish request fix_ci browse threads compare keep fork stack rewind worktree terminal
  model reasoning permissions budget rename base recover cancel delete]]

--- Whether an action that the host allows has anything to act on.
local function is_useful(session, name)
  local request = session.published and session.published.request
  local subjects = {
    answer = require('agentty.actions.answer').asking_view(session) or session.skipped_questions or false,
    unqueue = #session.queued > 0,
    send_review = session.review ~= nil and #session.review.findings > 0,
    send_comments = session.comments > 0,
    browse = request or false,
    threads = request or false,
    request = request or false,
    fix_ci = request ~= nil and request.ci == 'failed',
    trust = session.foreign_code or false,
    unseen = session.unseen ~= nil,
  }
  return subjects[name] ~= false
end

--- Offers what the session allows now.
---@param id string
function M.open(id)
  local actions, session = require('agentty.actions'), state.sessions[id]
  local names = vim.tbl_filter(function(name)
    local needs = actions.all[name].needs
    return (not needs or state.allows(session, needs)) and is_useful(session, name)
  end, vim.split(MENU, '%s+'))
  vim.ui.select(names, {
    prompt = text.truncate(session.title, 60),
    kind = 'agentty.action',
    format_item = function(name)
      return actions.all[name].desc
    end,
  }, function(name)
    return name and actions.run(name, { args = id })
  end)
end

return M
