name: napari-qhiu
display_name: Q-HIU
