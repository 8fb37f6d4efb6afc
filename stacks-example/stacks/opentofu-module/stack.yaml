name: opentofu-module
displayName: OpenTofu module
description: Write, validate and test an OpenTofu module in a container
versions:
  - version: 1.0.0
  - version: 1.1.0
    default: true
