--- Asks before a step that is hard to take back, without blocking the editor.
local float = require('agentty.ui.float')

---@param question string
---@param opts? agentty.Options a bang skips the question
---@param on_yes fun()
---@param on_no? fun()
---@param other? { key: string, label: string, run: fun() } a third answer
return function(question, opts, on_yes, on_no, other)
  if opts and opts.bang then
    return on_yes()
  end
  local lines = vim.tbl_map(function(line)
    return ' ' .. line
  end, require('agentty.ui.text').lines(question))
  local buf = float.scratch(lines)
  local footer = (other and ('%s %s · '):format(other.key, other.label) or '') .. 'y yes · n no'
  local width = math.max(24, #footer + 2, math.min(float.widest(lines), 70))
  local win = float.open(buf, { title = 'agentty', footer = footer, width = width })
  vim.cmd.stopinsert()
  local answered = false
  local function answer(callback)
    return function()
      if not answered then
        answered = true
        float.close(win)
        return callback and require('agentty.ui.notify').guard(callback)
      end
    end
  end
  vim.keymap.set('n', 'y', answer(on_yes), { buffer = buf, nowait = true, desc = 'Yes' })
  if other then
    vim.keymap.set('n', other.key, answer(other.run), { buffer = buf, nowait = true, desc = other.label })
  end
  for _, key in ipairs({ 'n', 'q', '<Esc>', '<C-c>' }) do
    vim.keymap.set('n', key, answer(on_no), { buffer = buf, nowait = true, desc = 'No' })
  end
  vim.api.nvim_create_autocmd('WinLeave', { buffer = buf, once = true, callback = vim.schedule_wrap(answer(on_no)) })
end
