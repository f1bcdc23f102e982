if exists('b:current_syntax')
  finish
endif

syntax match AgenttyImage /\[Image #\d\+\]/
syntax match AgenttyPath /\%(^\|[[:space:](]\)\@1<=@\%("[^"]\+"\|\S\+\)/ contains=@NoSpell
syntax match AgenttyKey /^\/[[:alnum:]:_.-]\+\%(\s\|$\)\@=/
syntax match AgenttyCode /`[^`]\+`/ contains=@NoSpell
syntax region AgenttyCode start=/^\z(```\+\)[^`]*$/ end=/^\z1$/ contains=@NoSpell
syntax spell toplevel
syntax sync minlines=200

let b:current_syntax = 'agentty-composer'
