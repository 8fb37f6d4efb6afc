schemaVersion: 2.2.2
metadata:
  name: opentofu-module
  version: 1.0.0
  displayName: OpenTofu module
  description: Write and validate an OpenTofu module in a container
  language: HCL
  projectType: OpenTofu
  provider: Example
  tags:
    - OpenTofu
    - Terraform
components:
  - name: tools
    container:
      image: ghcr.io/opentofu/opentofu:1.8.8
      command: [tail, -f, /dev/null]
      memoryLimit: 512Mi
      mountSources: true
commands:
  - id: validate
    exec:
      component: tools
      commandLine: tofu init -backend=false && tofu validate
      workingDir: ${PROJECT_SOURCE}
      group:
        kind: build
        isDefault: true
  - id: plan
    exec:
      component: tools
      commandLine: tofu plan
      workingDir: ${PROJECT_SOURCE}
      group:
        kind: run
        isDefault: true
