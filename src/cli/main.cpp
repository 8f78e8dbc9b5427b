#include "kelpie/command_line.hpp"

int main(int argc, char** argv) { return kelpie::command_line(argc, argv); }
