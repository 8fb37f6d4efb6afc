variable "text" {
  description = "One line of text."
  type        = string
}

locals {
  rule = replace(var.text, "/./", "=")
}

output "text" {
  description = "The text between two lines."
  value       = "${local.rule}\n${var.text}\n${local.rule}"
}
