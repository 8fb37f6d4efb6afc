terraform {
  required_version = ">= 1.4"
}

variable "name" {
  description = "Whom to greet."
  type        = string
}

variable "punctuation" {
  description = "What ends the greeting."
  type        = string
  default     = "."
}

resource "terraform_data" "greeting" {
  input = "Hello, ${var.name}${var.punctuation}"
}

module "banner" {
  source = "./modules/banner"
  text   = terraform_data.greeting.output
}

output "greeting" {
  description = "The greeting."
  value       = terraform_data.greeting.output
}

output "banner" {
  description = "The greeting between two lines."
  value       = module.banner.text
}
