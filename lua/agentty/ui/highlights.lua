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
  AgenttyImage = 'Special',
  AgenttySelected = 'Visual',
  AgenttyMatch = 'Special',
  AgenttyComment = 'DiagnosticVirtualTextInfo',
}

local function define()
  for group, link in pairs(M.links) do
    vim.api.nvim_set_hl(0, group, { link = link, default = true })
  end
end

define()
vim.api.nvim_create_autocmd(
  'ColorScheme',
  { group = vim.api.nvim_create_augroup('agentty.highlights', {}), callback = define }
)

return M
