--- A transcript's winbar.
local format = require('agentty.ui.format')
local text = require('agentty.ui.text')

-- What goes, in this order, until the title has that many cells.
local GIVING_WAY = { { 'cost', math.huge }, { 'tokens', 16 }, { 'totals', 16 }, { 'model', 12 }, { 'context', 12 } }

---@param session agentty.Session
---@param width integer
---@return agentty.Row
return function(session, width)
  local status, tokens = format.status(session), session.tokens.input + session.tokens.output
  local permissions = session.permissions ~= 'auto' and ' ' .. session.permissions or ''
  local elapsed = session.working_since and ' ' .. format.duration(format.now() - session.working_since) or ''
  local context = session.group ~= 'archive' and format.context(session) or nil
  local parts = {
    status = { { status.label .. elapsed, status.highlight } },
    context = context and { context },
    model = { { session.model, 'AgenttyModel' }, { ' ' .. session.reasoning .. permissions } },
    totals = session.added + session.removed > 0 and format.totals(session) or nil,
    tokens = (tokens > 0 or not context) and { { format.count(tokens) .. ' tokens' } } or nil,
    cost = session.cost and { { format.cost(session.cost) } },
  }
  local function details()
    local row = {}
    for _, name in ipairs({ 'status', 'model', 'totals', 'context', 'tokens', 'cost' }) do
      row[#row + 1] = parts[name] and { ' · ', 'AgenttyMuted' }
      vim.list_extend(row, parts[name] or {})
    end
    return row
  end
  local wanted = text.width(text.inline(session.title))
  local function room()
    return width - 1 - text.row_width(details())
  end
  for _, step in ipairs(GIVING_WAY) do
    if room() < math.min(wanted, step[1] == 'tokens' and context and math.huge or step[2]) then
      parts[step[1]] = nil
    end
  end
  return vim.list_extend({ { ' ' .. text.truncate(session.title, math.max(room(), 1)), 'AgenttyTitle' } }, details())
end
