augroup hyp_filetype
  autocmd!
  autocmd BufRead,BufNewFile *.hyp setlocal filetype=hyp
augroup END
