" The plan has a file type of its own, so that no language server attaches to it.
runtime! syntax/markdown.vim
