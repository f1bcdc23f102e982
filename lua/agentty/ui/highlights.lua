--- Highlight groups, linked to standard ones so that any colour scheme fits.
local M = {}

M.links = {
  AgenttyTitle = 'Title',
  AgenttyHeading = 'Statement',
  AgenttyMuted = 'Comment',
  AgenttyKey = 'Special',
  AgenttyModel = 'Identifier',
  AgenttyPath = 'Directory',
  AgenttyWorking = 'DiagnosticInfo',
  AgenttyReview = 'DiagnosticOk',
  AgenttyAttention = 'DiagnosticWarn',
  AgenttySuccess = 'DiagnosticOk',
  AgenttyWarning = 'DiagnosticWarn',
  AgenttyError = 'DiagnosticError',
  AgenttyAdded = 'Added',
  AgenttyRemoved = 'Removed',
  AgenttyAddedText = 'DiffAdd',
  AgenttyRemovedText = 'DiffDelete',
  AgenttyHunk = 'Statement',
  AgenttyPrompt = 'Function',
  AgenttyTool = 'Comment',
  AgenttyUndone = 'NonText',
  AgenttyCode = 'String',
  AgenttyStrong = '@markup.strong',
  AgenttyEmphasis = '@markup.italic',
  AgenttyStruck = '@markup.strikethrough',
  AgenttyLink = 'Underlined',
  AgenttyImage = 'Special',
  AgenttySelected = 'Visual',
  AgenttyMatch = 'Special',
  AgenttyComment = 'DiagnosticVirtualTextInfo',
}

--- A faint shade of a group's colour. DiffAdd would do, but many schemes give it a colour that hides the syntax.
local function tint(group, share, dark_cterm, light_cterm)
  local is_dark, shade = vim.o.background == 'dark', 0
  local paper = vim.api.nvim_get_hl(0, { name = 'Normal', link = false }).bg or (is_dark and 0x1c1c1c or 0xffffff)
  local ink = vim.api.nvim_get_hl(0, { name = group, link = false }).fg or paper
  for _, unit in ipairs({ 0x10000, 0x100, 1 }) do
    local from, to = math.floor(paper / unit) % 256, math.floor(ink / unit) % 256
    shade = shade + math.floor(from + (to - from) * share) * unit
  end
  return { bg = shade, ctermbg = is_dark and dark_cterm or light_cterm, default = true }
end

local TINTS = { AgenttyAddedLine = { 'Added', 0.12, 22, 194 }, AgenttyRemovedLine = { 'Removed', 0.14, 52, 224 } }
--- The shades last worked out. Any other is the user's, and stays.
local shades = {}

local function define()
  for group, recipe in pairs(TINTS) do
    local shade = tint(unpack(recipe))
    shade.force = shades[group] ~= nil and vim.api.nvim_get_hl(0, { name = group }).bg == shades[group]
    shades[group] = shade.bg
    vim.api.nvim_set_hl(0, group, shade)
  end
  for group, link in pairs(M.links) do
    vim.api.nvim_set_hl(0, group, { link = link, default = true })
  end
end

define()
local augroup = vim.api.nvim_create_augroup('agentty.highlights', {})
vim.api.nvim_create_autocmd('ColorScheme', { group = augroup, callback = define })
vim.api.nvim_create_autocmd('OptionSet', { group = augroup, pattern = 'background', callback = define })

return M
