name: napari-qhiu
display_name: Q-HIU
categories: [Image Processing, Measurement, Visualization, IO]
contributions:
  commands:
    - id: napari-qhiu.read
      title: "Open Raman maps and Q-HIU results"
      python_name: napari_qhiu.plugin.reader:get_reader
    - id: napari-qhiu.write_cube
      title: "Save a Raman map as OME-TIFF"
      python_name: napari_qhiu.plugin.writer:write_cube
    - id: napari-qhiu.write_result
      title: "Save a Q-HIU result"
      python_name: napari_qhiu.plugin.writer:write_result
    - id: napari-qhiu.simulated_study
      title: "Simulate six artery sections"
      python_name: napari_qhiu.plugin.sample_data:simulated_study
    - id: napari-qhiu.cartilage
      title: "Download the cartilage map"
      python_name: napari_qhiu.plugin.sample_data:cartilage
    - id: napari-qhiu.witec_pair
      title: "Download two WITec maps"
      python_name: napari_qhiu.plugin.sample_data:witec_pair
    - id: napari-qhiu.cell_death
      title: "Download a cohort of 24 cells"
      python_name: napari_qhiu.plugin.sample_data:cell_death
    - id: napari-qhiu.samples
      title: "Samples: the table of the study"
      python_name: napari_qhiu.plugin.widgets.samples:SamplesDock
    - id: napari-qhiu.run
      title: "Q-HIU: unmix Raman maps"
      python_name: napari_qhiu.plugin.widgets.run:RunDock
    - id: napari-qhiu.svd
      title: "SVD-ADC: remove noise"
      python_name: napari_qhiu.plugin.widgets.svd:SvdDock
    - id: napari-qhiu.bgf
      title: "BGF: remove background"
      python_name: napari_qhiu.plugin.widgets.bgf:BgfDock
    - id: napari-qhiu.nmf
      title: "Q-US/PS-NMF: unmix"
      python_name: napari_qhiu.plugin.widgets.nmf:NmfDock
    - id: napari-qhiu.spectra
      title: "Spectra: inspect pixels and regions"
      python_name: napari_qhiu.plugin.widgets.spectra:SpectraDock
    - id: napari-qhiu.components
      title: "Components: see and name the spectra"
      python_name: napari_qhiu.plugin.widgets.components:ComponentsDock
    - id: napari-qhiu.compare
      title: "Compare: samples side by side"
      python_name: napari_qhiu.plugin.widgets.compare:CompareDock
    - id: napari-qhiu.sweep
      title: "Sweep: how many components"
      python_name: napari_qhiu.plugin.widgets.sweep:SweepDock
    - id: napari-qhiu.identify
      title: "Identify: match components with references"
      python_name: napari_qhiu.plugin.widgets.identify:IdentifyDock
    - id: napari-qhiu.groups
      title: "Groups: how samples differ"
      python_name: napari_qhiu.plugin.widgets.groups:GroupsDock
    - id: napari-qhiu.colocalisation
      title: "Co-localisation: which components lie together"
      python_name: napari_qhiu.plugin.widgets.colocalisation:ColocalisationDock
    - id: napari-qhiu.measure
      title: "Measure: classes, ratios, profiles and figures"
      python_name: napari_qhiu.plugin.widgets.measuring.dock:MeasureDock
  readers:
    - command: napari-qhiu.read
      accepts_directories: true
      filename_patterns: [
        "*.wdf", "*.wip", "*.wid", "*.mat", "*.txt", "*.csv", "*.tsv", "*.dat", "*.asc", "*.gz",
        "*.xz", "*.bz2", "*.zip", "*.xml", "*.spc", "*.hdr", "*.img", "*.bil", "*.bsq", "*.bip",
        "*.raw", "*.tif", "*.tiff", "*.npy", "*.npz", "*.h5", "*.hdf5", "*.zarr", "*.xlsx", "*.jdx",
        "*.dx", "*.jcamp", "*.l6m", "*.l6s", "*.ngc", "*.ngs", "*.ptir", "*.map", "*.spe", "*.sif",
        "*.hspy", "*.zspy", "*.[0-9]", "*.[0-9][0-9]", "*.[0-9][0-9][0-9]", "*.spa", "*.spg", "*.srs",
        "*.sp", "*.fsm", "*.jws", "*.wxd",
        "*summary.json",
      ]
  writers:
    - command: napari-qhiu.write_cube
      display_name: Map with its pixel size and wavenumbers
      layer_types: [image]
      filename_extensions: [.ome.tif, .ome.tiff]
    - command: napari-qhiu.write_cube
      display_name: Labels with their pixel size
      layer_types: [labels]
      filename_extensions: [.ome.tif, .ome.tiff]
    - command: napari-qhiu.write_result
      display_name: Result folder
      layer_types: [image+, points*, shapes*, labels*, vectors*, tracks*, surface*]
      filename_extensions: []
  sample_data:
    - key: simulated_study
      display_name: Six artery sections (simulated)
      command: napari-qhiu.simulated_study
    - key: cartilage
      display_name: Cartilage with two cells (4 MB download)
      command: napari-qhiu.cartilage
    - key: witec_pair
      display_name: Two WITec maps (2 MB download)
      command: napari-qhiu.witec_pair
    - key: cell_death
      display_name: Cell death, 24 cells in two groups (45 MB download)
      command: napari-qhiu.cell_death
  widgets:
    - command: napari-qhiu.run
      display_name: Q-HIU
    - command: napari-qhiu.samples
      display_name: Samples
    - command: napari-qhiu.svd
      display_name: SVD-ADC
    - command: napari-qhiu.bgf
      display_name: BGF
    - command: napari-qhiu.nmf
      display_name: Q-US/PS-NMF
    - command: napari-qhiu.spectra
      display_name: Spectra
    - command: napari-qhiu.components
      display_name: Components
    - command: napari-qhiu.compare
      display_name: Compare
    - command: napari-qhiu.measure
      display_name: Measure
    - command: napari-qhiu.sweep
      display_name: Sweep
    - command: napari-qhiu.identify
      display_name: Identify
    - command: napari-qhiu.groups
      display_name: Groups
    - command: napari-qhiu.colocalisation
      display_name: Co-localisation
  menus:
    napari/layers/classify:
      - command: napari-qhiu.run
      - command: napari-qhiu.nmf
      - command: napari-qhiu.sweep
      - command: napari-qhiu.identify
    napari/layers/filter:
      - command: napari-qhiu.svd
      - command: napari-qhiu.bgf
    napari/layers/measure:
      - command: napari-qhiu.spectra
      - command: napari-qhiu.measure
      - command: napari-qhiu.groups
      - command: napari-qhiu.colocalisation
    napari/layers/visualize:
      - command: napari-qhiu.samples
      - command: napari-qhiu.components
      - command: napari-qhiu.compare
