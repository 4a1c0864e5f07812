"""Sending with another service what one service could not send. Only `queued` messages move.

carrying   says whether a service can take a message, and takes both accounts' locks
offers     works out what moving a campaign would mean, and why it may not be done
rest       moves the rest of a campaign
backup     does that by itself, and moves single messages, when a service has been down for its set time
costs      keeps apart what a moved campaign has cost on each service
"""
