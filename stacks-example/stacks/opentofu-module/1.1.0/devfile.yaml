schemaVersion: 2.2.2
metadata:
  name: opentofu-module
  version: 1.1.0
  displayName: OpenTofu module
  description: Write, validate and test an OpenTofu module in a container
  language: HCL
  projectType: OpenTofu
  provider: Example
  tags:
    - OpenTofu
    - Terraform
starterProjects:
  - name: empty-module
    description: One variable and one output
    zip:
      location: empty-module-offline.zip
components:
  - name: tools
    container:
      image: ghcr.io/opentofu/opentofu:1.9.1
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
  - id: test
    exec:
      component: tools
      commandLine: tofu test
      workingDir: ${PROJECT_SOURCE}
      group:
        kind: test
        isDefault: true
