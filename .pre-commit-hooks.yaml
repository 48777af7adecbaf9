- id: energyconv-validate
  name: energyconv validate
  description: Check the changed energy models. Files that are not models are passed over.
  entry: energyconv validate --skip-unrelated
  language: python
  files: '(?i)\.(ya?ml|gboml|txt|nc4?|lp|mps|gz|zip)$'
  # One process sees all files, so it can tell which are parts of another model.
  require_serial: true

- id: energyconv-validate-all
  name: energyconv validate (all models)
  description: Check every energy model on each commit, which also covers changes to their data.
  entry: energyconv validate
  args: [.]
  language: python
  pass_filenames: false
  always_run: true
