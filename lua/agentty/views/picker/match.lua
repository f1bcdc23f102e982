--- Fuzzy matching for the picker, and the row that shows a match.
local text = require('agentty.ui.text')

local M = {}

---@class agentty.PickerItem
---@field value any
---@field label string
---@field lead? agentty.Chunk before the label
---@field detail? string at the right edge

---@class agentty.Match
---@field item agentty.PickerItem
---@field positions integer[] the characters that matched, from 0; those of the label come first

--- Best first; without a query, in the given order.
---@param items agentty.PickerItem[]
---@param query string
---@return agentty.Match[]
function M.filter(items, query)
  if query == '' then
    return vim.tbl_map(function(item)
      return { item = item, positions = {} }
    end, items)
  end
  local candidates = {}
  for index, item in ipairs(items) do
    local words = { item.label, item.detail or '', item.lead and item.lead[1] }
    candidates[index] = { index = index, text = text.inline(table.concat(words, ' ')) }
  end
  local found, positions = unpack(vim.fn.matchfuzzypos(candidates, query, { key = 'text' }))
  local matches = {}
  for rank, candidate in ipairs(found) do
    matches[rank] = { item = items[candidate.index], positions = positions[rank] }
  end
  return matches
end

---@param match agentty.Match
---@param width integer
---@return agentty.Row
function M.row(match, width)
  local item, matched = match.item, {}
  local detail = text.truncate(item.detail or '', math.floor(width / 2))
  local row = { item.lead and { item.lead[1] .. ' ', item.lead[2] } }
  local room = width - text.width(detail) - (item.lead and text.width(row[1][1]) or 0) - 2
  for _, position in ipairs(match.positions) do
    matched[position + 1] = 'AgenttyMatch'
  end
  for index, character in ipairs(vim.fn.split(text.fit(item.label, math.max(room, 1)), [[\zs]])) do
    row[#row + 1] = { character, matched[index] }
  end
  row[#row + 1] = { ' ' .. detail .. ' ', 'AgenttyMuted' }
  return row
end

return M
