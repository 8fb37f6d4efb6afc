# For `init` alone: this provider is a sample for installing, and cannot plan or apply.
terraform {
  required_providers {
    hello = {
      source  = "registry.example.com/example/hello"
      version = "~> 1.0"
    }
  }
}
