--- Keeps a transcript's entries, and draws each block of them again when it changes.
local calls = require('agentty.views.transcript.calls')
local entries = require('agentty.views.transcript.entries')
local markdown = require('agentty.views.markdown')

--- Lines that are drawn together: an entry with those nested under it, or reads in a row.
---@class agentty.Block
---@field ids integer[]
---@field text string[]
---@field needed integer the width below which its lines are others
---@field settled? { bytes: integer, lines: integer } what a text that grows need not draw again

---@class agentty.Body
---@field document agentty.Document
---@field width integer
---@field entries table<integer, table>
---@field children table<integer, integer[]> by parent, which may not be loaded yet
---@field changing table<integer, true> the entries that are running or being written
---@field opened table<integer, boolean> by entry id; negative for the reads that start there
---@field all_open? boolean
---@field private blocks table<integer, agentty.Block> by entry id
---@field private dirty table<agentty.Block, true>
local Body = {}
Body.__index = Body

--- The id under which the host sends an answer that is still being written.
Body.DRAFT = 0

local BLANK = { kind = 'blank' }
local LEADS_TO_CALLS = { tool = true, thought = true, message = true }

---@param document agentty.Document
---@param width integer
---@return agentty.Body
function Body.new(document, width)
  local body = { document = document, width = width, entries = {}, children = {}, changing = {}, opened = {} }
  body.blocks, body.dirty = {}, {}
  return setmetatable(body, Body)
end

local function is_call(kind)
  return kind == 'tool' or kind == 'thought'
end

local function stand_apart(above, below)
  return above ~= nil and below ~= nil and not (LEADS_TO_CALLS[above] and is_call(below))
end

---@param key integer
function Body:is_open(key)
  if self.opened[key] == nil then
    return self.all_open
  end
  return self.opened[key]
end

--- Has the block that shows an entry drawn again.
---@param id integer
function Body:touch(id)
  while self.entries[id] and self.entries[id].parent do
    id = self.entries[id].parent
  end
  if self.blocks[id] then
    self.dirty[self.blocks[id]] = true
  end
end

---@param wanted fun(block: agentty.Block): boolean
function Body:touch_each(wanted)
  for _, block in pairs(self.blocks) do
    if wanted(block) then
      self.dirty[block], block.settled = true, nil
    end
  end
end

---@param is_open boolean
function Body:open_all(is_open)
  self.opened, self.all_open = {}, is_open
  self:touch_each(function(block)
    return is_call(self.entries[block.ids[1]].kind)
  end)
end

---@param width integer
function Body:resize(width)
  local narrower = math.min(width, self.width)
  if width ~= self.width then
    self.width = width
    self:touch_each(function(block)
      return block.needed > narrower
    end)
  end
end

function Body:has_draft()
  return self.blocks[Body.DRAFT] ~= nil
end

function Body:is_dirty()
  return next(self.dirty) ~= nil
end

--- Takes an entry, or a newer state of one.
---@param entry table
function Body:store(entry)
  local id, is_new = entry.id, not self.entries[entry.id]
  self.entries[id] = entry
  self.changing[id] = entry.open or (entry.tool and entry.tool.state == 'running') or nil
  if is_new and entry.parent then
    local siblings = self.children[entry.parent] or {}
    local at = #siblings
    while at > 0 and siblings[at] > id do
      at = at - 1
    end
    table.insert(siblings, at + 1, id)
    self.children[entry.parent] = siblings
  elseif self.blocks[id] then
    self.blocks[id].settled = nil
  end
  self:touch(id)
end

--- Replaces an entry's text after byte `from`.
---@return boolean applied false if text before that is missing
function Body:grow(id, from, more)
  local entry, block = self.entries[id], self.blocks[id]
  if not entry or from > #entry.text then
    return false
  end
  if block and from < #entry.text then
    block.settled = nil
  end
  entry.text = entry.text:sub(1, from) .. more
  self:touch(id)
  return true
end

--- Adds a block's lines to `page`, but for those that are settled.
function Body:render(page, block)
  local entry, first, before = self.entries[block.ids[1]], #page.text + 1, block.settled or { bytes = 0, lines = 0 }
  page.needed, page.settled = block.settled and block.needed or 0, nil
  if is_call(entry.kind) then
    calls.add(page, self, block.ids, '  ')
  else
    entries.add(page, entry, before.bytes)
  end
  for line = first, #page.text do
    page.styles[line].block = block
  end
  block.needed = page.needed
  block.settled = entry.open
    and page.settled
    and { bytes = before.bytes + page.settled.bytes, lines = before.lines + page.settled.lines - first + 1 }
end

--- Draws the blocks that have changed, from the end up.
---@param pause fun()
function Body:redraw(pause)
  local styles, dirty, line = self.document.styles, self.dirty, #self.document.styles
  local remaining = vim.tbl_count(dirty)
  self.dirty = {}
  while remaining > 0 and line > 0 do
    local block = styles[line].block
    line = line - (block and #block.text or 1)
    if dirty[block] then
      local page, kept = markdown.page(self.width, pause), block.settled and block.settled.lines or 0
      self:render(page, block)
      self.document:replace(line, block.text, kept, page)
      remaining = remaining - 1
      pause()
    end
  end
end

function Body:shares_line(block, entry)
  return block ~= nil and calls.is_read(entry) and calls.is_read(self.entries[block.ids[#block.ids]])
end

--- Stores entries, and returns the new blocks. Reads may instead join the block `above`.
function Body:group(page_of_entries, above)
  local blocks = {}
  for _, entry in ipairs(page_of_entries) do
    if not entry.parent then
      if not self:shares_line(above, entry) then
        above = { ids = {} }
        blocks[#blocks + 1] = above
      end
      table.insert(above.ids, entry.id)
      self.blocks[entry.id] = above
    end
    self:store(entry)
  end
  return blocks
end

function Body:lay_out(blocks, above, below, pause)
  local page, previous = markdown.page(self.width, pause), above and above.kind
  for _, block in ipairs(blocks) do
    local kind = self.entries[block.ids[1]].kind
    if stand_apart(previous, kind) then
      markdown.add_line(page, '', BLANK)
    end
    local first = #page.text + 1
    self.dirty[block] = nil
    self:render(page, block)
    block.text, previous = vim.list_slice(page.text, first), kind
    pause()
  end
  if #blocks > 0 and stand_apart(previous, below and below.kind) then
    markdown.add_line(page, '', BLANK)
  end
  return page
end

function Body:remove_draft()
  local block, styles = self.blocks[Body.DRAFT], self.document.styles
  if block then
    local last = #styles
    while styles[last].block ~= block do
      last = last - 1
    end
    local count = #block.text + (styles[last - #block.text] == BLANK and 1 or 0)
    self.document:splice(last - count, count, markdown.page(0), 1, 0)
    self.blocks[Body.DRAFT], self.dirty[block] = nil, nil
  end
end

--- Adds entries that are newer than all others.
---@param newer table[]
---@param pause fun()
function Body:append(newer, pause)
  local styles, draft, first = self.document.styles, self.blocks[Body.DRAFT], newer[1]
  if draft and first and (first.kind == 'answer' or first.kind == 'plan' or first.kind == 'message') then
    -- It takes the draft's lines over, so that someone who is reading them is not moved.
    draft.ids, self.blocks[first.id], self.blocks[Body.DRAFT] = { first.id }, draft, nil
    self.entries[Body.DRAFT] = nil
    self:store(table.remove(newer, 1))
  elseif first then
    self:remove_draft()
  end
  for _, entry in ipairs(newer) do
    if entry.kind == 'answer' then
      self.entries[Body.DRAFT] = nil
    end
  end
  local last = self.document:last_entry_style()
  self.document:insert(#styles, self:lay_out(self:group(newer, last and last.block), last, nil, pause))
end

--- Adds entries that are older than all others.
---@param older table[]
---@param pause fun()
function Body:prepend(older, pause)
  local top, blocks = self.document.styles[1], self:group(older)
  local below = top and top.block
  if below and self:shares_line(blocks[#blocks], self.entries[below.ids[1]]) then
    below.ids = vim.list_extend(table.remove(blocks).ids, below.ids)
    for _, id in ipairs(below.ids) do
      self.blocks[id] = below
    end
    self.dirty[below] = true
  end
  self.document:prepend(self:lay_out(blocks, nil, top, pause))
end

--- Shows more of the answer that is being written, after everything else.
---@param push? { from: integer, text: string } without one, the draft only gets its place back
---@param pause fun()
---@return boolean applied
function Body:draft(push, pause)
  local entry, styles =
    self.entries[Body.DRAFT] or { id = Body.DRAFT, kind = 'message', text = '', open = true }, self.document.styles
  self.entries[Body.DRAFT] = entry
  local applied = not push or self:grow(Body.DRAFT, push.from, push.text)
  if entry.text == '' then
    self:remove_draft()
  elseif not self.blocks[Body.DRAFT] then
    self.blocks[Body.DRAFT] = { ids = { Body.DRAFT } }
    self.document:insert(
      #styles,
      self:lay_out({ self.blocks[Body.DRAFT] }, self.document:last_entry_style(), nil, pause)
    )
  end
  return applied
end

return Body
