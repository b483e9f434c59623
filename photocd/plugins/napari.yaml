name: photocd
display_name: Photo CD
contributions:
  commands:
    - id: photocd.get_reader
      title: Open Kodak Photo CD pictures and discs
      python_name: photocd.plugins.napari:get_reader
  readers:
    - command: photocd.get_reader
      filename_patterns: ["*.pcd", "*.pcd;1", "*.pct", "*.pict", "*.iso", "*.bin", "*.img", "*.cue"]
      accepts_directories: true
