name: energyconv validate
description: Check GEMS, GBOML, SHOP, SMS++, LP and MPS models, and annotate the lines at fault.

inputs:
  paths:
    description: Models, or folders to search, one a line.
    default: .
  strict:
    description: Set to true to fail on warnings too.
    default: "false"
  ignore:
    description: Codes of warnings to leave out, parted by commas or spaces.
    default: ""
  root:
    description: No model may read a file outside this folder.
    default: .
  format:
    description: One of github, text, json, sarif and junit.
    default: github
  output:
    description: A file for the findings, in place of the log.
    default: ""

runs:
  using: composite
  steps:
    - id: python
      uses: actions/setup-python@v5
      with:
        python-version: "3.11"
        update-environment: false

    # With -I, Python imports nothing from the checkout, which may be a stranger's.
    - name: Install energyconv
      shell: bash
      env:
        PYTHON: ${{ steps.python.outputs.python-path }}
      run: |
        "$PYTHON" -I -m venv "$RUNNER_TEMP/energyconv"
        "$RUNNER_TEMP/energyconv/bin/python" -I -m pip install --quiet "$GITHUB_ACTION_PATH"

    # Inputs arrive as variables, so that the shell never reads them as code.
    - name: Validate
      shell: bash
      env:
        PATHS: ${{ inputs.paths }}
        STRICT: ${{ inputs.strict }}
        IGNORE: ${{ inputs.ignore }}
        ROOT: ${{ inputs.root }}
        FORMAT: ${{ inputs.format }}
        OUTPUT: ${{ inputs.output }}
      run: |
        words=(validate --format "$FORMAT" --root "$ROOT" --ignore "$IGNORE")
        if [[ $STRICT == true ]]; then words+=(--strict); fi
        words+=(--)
        while IFS= read -r path; do
          if [[ -n $path ]]; then words+=("$path"); fi
        done <<< "$PATHS"
        if [[ -n $OUTPUT ]]; then
          rm -f -- "$OUTPUT"  # The checkout may have a link by this name.
          exec > "$OUTPUT"
        fi
        "$RUNNER_TEMP/energyconv/bin/energyconv" "${words[@]}"
