--- A prompt with its images. `[Image #n]` in the text stands for `images[n]`.
local M = {}

---@class agentty.Message
---@field text string
---@field images string[]
---@field choices? table<string, string> model, reasoning and permissions for a session that does not exist yet
---@field params? table more for `session.create`
---@field replaces? agentty.Replaced

--- The queued prompt that a message is an edit of.
---@class agentty.Replaced
---@field operation integer
---@field text string as it is in the queue

local PLACEHOLDER = '%[Image #(%d+)%]'

---@param number integer
function M.placeholder(number)
  return ('[Image #%d]'):format(number)
end

---@param message agentty.Message
function M.is_blank(message)
  return not message.text:find('%S')
end

--- Keeps only the images whose placeholders are left, numbered from 1.
---@param message agentty.Message
---@return agentty.Message
function M.compact(message)
  local images, numbers = {}, {}
  local text = message.text:gsub(PLACEHOLDER, function(digits)
    local old = tonumber(digits)
    if message.images[old] and not numbers[old] then
      table.insert(images, message.images[old])
      numbers[old] = #images
    end
    return numbers[old] and M.placeholder(numbers[old])
  end)
  return { text = text, images = images, choices = message.choices }
end

--- `second` below `first`.
---@param first agentty.Message
---@param second agentty.Message
---@return agentty.Message
function M.join(first, second)
  local text = second.text:gsub(PLACEHOLDER, function(digits)
    return second.images[tonumber(digits)] and M.placeholder(tonumber(digits) + #first.images)
  end)
  if not M.is_blank(first) then
    text = M.is_blank(second) and first.text or first.text .. '\n\n' .. text
  end
  return {
    text = text,
    images = vim.list_extend(vim.list_slice(first.images), second.images),
    choices = vim.tbl_extend('keep', first.choices or {}, second.choices or {}),
    params = first.params or second.params,
    replaces = M.is_blank(first) and second.replaces or M.is_blank(second) and first.replaces or nil,
  }
end

return M
