name: photocd
display_name: Photo CD
contributions:
  commands:
    - id: photocd.get_reader
      title: Open Kodak Photo CD pictures and discs
      python_name: photocd.plugins.napari:get_reader
  readers:
    - command: photocd.get_reader
      filename_patterns: ["*.tar", "*.pcd", "*.pcd;1", "*.zip", "*.7z", "*.rar", "*.chd", "*.mds", "*.bin", "*.pct", "*.pict", "*.gz", "*.tgz", "*.bz2", "*.tbz", "*.tbz2", "*.xz", "*.txz", "*.iso", "*.img", "*.mdf", "*.nrg", "*.toast", "*.cdr", "*.scm", "*.scram", "*.ccd", "*.cue", "*.toc"]
      accepts_directories: true
