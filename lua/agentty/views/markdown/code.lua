--- Highlights code blocks with Neovim's syntax files, each loaded when its language first comes into sight.
local M = {}

-- How far above the screen a block's opening fence is looked for.
local SYNC_LINES = 120

local ALIASES = {
  bash = 'sh',
  console = 'sh',
  shell = 'sh',
  ['c++'] = 'cpp',
  ['c#'] = 'cs',
  csharp = 'cs',
  golang = 'go',
  js = 'javascript',
  jsx = 'javascript',
  kt = 'kotlin',
  patch = 'diff',
  py = 'python',
  rb = 'ruby',
  rs = 'rust',
  ts = 'typescript',
  tsx = 'typescriptreact',
  yml = 'yaml',
}

---@type table<integer, table<string, 'loading'|'loaded'|'unknown'>>
local languages = {}

--- The name comes from Neovim's own file, so an agent's text never reaches a command.
local function syntax_name(language)
  local wanted = ALIASES[language] or language
  local file = wanted:find('^[%w_]+$') and vim.api.nvim_get_runtime_file('syntax/' .. wanted .. '.vim', false)[1]
  local name = file and vim.fn.fnamemodify(file, ':t:r')
  -- These are not languages, or take too long to load.
  return name and not name:find('syn') and not vim.list_contains({ 'markdown', 'manual', '2html' }, name) and name
end

local function include(name, known)
  local cluster, labels = 'agenttyCode_' .. name, { name }
  for alias, meaning in pairs(ALIASES) do
    labels[#labels + 1] = meaning == name and alias or nil
  end
  local current = vim.b.current_syntax
  vim.b.current_syntax = nil
  vim.cmd(('silent! syntax include @%s syntax/%s.vim'):format(cluster, name))
  vim.b.current_syntax = current
  local start = ([[^\s*\z(```\+\|\~\~\~\+\)\s*\c\%%(%s\)\%%(\s.*\S\)\=$]]):format(table.concat(labels, [[\|]]))
  vim.cmd(
    ([[syntax region agenttyBlock matchgroup=AgenttyMuted start=/%s/ end=/^\s*\z1$/ keepend contains=@%s]]):format(
      start,
      cluster
    )
  )
  vim.cmd('syntax sync clear')
  vim.cmd(('syntax sync minlines=%d maxlines=%d'):format(SYNC_LINES, SYNC_LINES))
  for _, label in ipairs(labels) do
    known[label] = 'loaded'
  end
end

local function load(buf, language, known)
  if languages[buf] ~= known or known[language] == 'loaded' then
    return
  end
  local name = vim.g.syntax_on and syntax_name(language)
  known[language] = 'unknown'
  if name then
    vim.api.nvim_buf_call(buf, function()
      include(name, known)
    end)
  end
end

--- Whether a syntax file highlights `language` in `buf`. Safe to call while drawing.
---@param buf integer
---@param language string
---@return boolean
function M.covers(buf, language)
  language = language:lower()
  if not languages[buf] then
    languages[buf] = {}
    vim.api.nvim_create_autocmd({ 'Syntax', 'BufUnload' }, {
      group = vim.api.nvim_create_augroup('agentty.code.' .. buf, {}),
      buffer = buf,
      callback = function()
        languages[buf] = nil
      end,
    })
  end
  local known = languages[buf]
  if not known[language] then
    known[language] = 'loading'
    vim.defer_fn(function()
      load(buf, language, known)
    end, 1)
  end
  return known[language] ~= 'unknown'
end

return M
