package main

func (a *app) translateOldFlags(args []string) []string { return args }
