if exists('b:did_indent')
  finish
endif
let b:did_indent = 1

setlocal indentexpr=HypIndent() indentkeys=0},o,O,!^F
let b:undo_indent = 'setlocal indentexpr< indentkeys<'

function! s:Code(line) abort
  return trim(substitute(getline(a:line), '//.*', '', ''))
endfunction

" One level inside the enclosing brace, and one more if the statement goes on.
function! HypIndent() abort
  call cursor(v:lnum, 1)
  let l:open = searchpair('{', '', '}', 'bnW', 'getline(".")[:col(".") - 1] =~# "//"')
  if s:Code(v:lnum) =~# '^}'
    return indent(l:open)
  endif
  let l:previous = v:lnum - 1
  while l:previous > 0 && s:Code(l:previous) ==# ''
    let l:previous -= 1
  endwhile
  let l:goes_on = l:previous > 0 && s:Code(l:previous) !~# '[;{},]$'
  return (l:open > 0 ? indent(l:open) + shiftwidth() : 0) + l:goes_on * shiftwidth()
endfunction
