--- A transcript's winbar.
local format = require('agentty.ui.format')
local text = require('agentty.ui.text')

---@param session agentty.Session
---@param width integer
---@return agentty.Row
return function(session, width)
  local status, tokens = format.status(session), session.tokens.input + session.tokens.output
  local permissions = session.permissions ~= 'auto' and ' ' .. session.permissions or ''
  local parts = {
    status = { { status.label, status.highlight } },
    model = { { session.model, 'AgenttyModel' }, { ' ' .. session.reasoning .. permissions } },
    totals = session.added + session.removed > 0 and format.totals(session) or nil,
    tokens = { { format.count(tokens) .. ' tokens' } },
    cost = session.cost and { { format.cost(session.cost) } },
  }
  local function details()
    local row = {}
    for _, name in ipairs({ 'status', 'model', 'totals', 'tokens', 'cost' }) do
      row[#row + 1] = parts[name] and { ' · ', 'AgenttyMuted' }
      vim.list_extend(row, parts[name] or {})
    end
    return row
  end
  local wanted = text.width(text.inline(session.title))
  local function room()
    return width - 1 - text.row_width(details())
  end
  for _, step in ipairs({ { 'cost', wanted }, { 'totals', 16 }, { 'tokens', 12 }, { 'model', 12 } }) do
    if room() < math.min(wanted, step[2]) then
      parts[step[1]] = nil
    end
  end
  return vim.list_extend({ { ' ' .. text.truncate(session.title, math.max(room(), 1)), 'AgenttyTitle' } }, details())
end
